# A ready server. Build it from the project's root: docker compose -f docker/compose.yaml up
FROM rust:1-bookworm AS build
WORKDIR /src
COPY . .
RUN make package

FROM debian:bookworm-slim
COPY --from=build /src/dist/*.deb /tmp/
COPY docker/install.sh docker/start.sh /usr/local/lib/mapi/
RUN /usr/local/lib/mapi/install.sh
USER postgres
VOLUME /var/lib/postgresql
EXPOSE 5432
STOPSIGNAL SIGINT
CMD ["/usr/local/lib/mapi/start.sh"]
