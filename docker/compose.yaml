name: mapi
services:
  database:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      MAPI_PASSWORD: ${MAPI_PASSWORD:?choose a password for the role mapi}
    ports:
      - "127.0.0.1:${MAPI_PORT:-5432}:5432"
    volumes:
      - data:/var/lib/postgresql
    shm_size: 256mb
volumes:
  data:
