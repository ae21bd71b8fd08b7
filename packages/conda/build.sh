#!/usr/bin/env bash
# rattler-build runs this in a copy of the source.
set -euo pipefail

export PG_CONFIG=$PREFIX/bin/pg_config LIBCLANG_PATH=$BUILD_PREFIX/lib CARGO_PROFILE_RELEASE_STRIP=symbols
# bindgen has to read the same system headers as the compiler.
export BINDGEN_EXTRA_CLANG_ARGS=--sysroot=$CONDA_BUILD_SYSROOT
scripts/build install
"$PYTHON" -m pip install . --no-deps --no-build-isolation
scripts/install-documents "$PYTHON" "$PREFIX/share" mapi site-functions
cp "$PREFIX/share/doc/mapi/copyright" THIRDPARTY.txt

# Of cartopy's 200 MB of maps, only Natural Earth's land is drawn. It is in the public domain.
mkdir -p "$PREFIX/share/mapi"
cp "$PREFIX"/share/cartopy/shapefiles/natural_earth/physical/ne_{10,50,110}m_land.* "$PREFIX/share/mapi/"
