context:
  version: "0.3.0"

package:
  name: mapi
  version: ${{ version }}

source:
  path: ../..

build:
  number: 0
  skip: win
  python:
    # The extension is PostgreSQL's, and the Python package is pure.
    version_independent: true
    entry_points:
      - mapi = mapi.command:main

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ stdlib('c') }}
    - ${{ compiler('rust') }}
    - clang 22.*
    - libclang 22.*
  host:
    - postgresql ${{ postgresql }}.*
    - python ${{ python_min }}.*
    - pip
    - hatchling
    - psycopg
    - tqdm
    - argparse-manpage
    - shtab
    - cartopy_offlinedata
  run:
    # A library serves one major version of the server.
    - postgresql ${{ postgresql }}.*
    - postgis
    - python >=${{ python_min }}
    - psycopg >=3.1
    - tqdm >=4.60
    - geopandas-base >=0.12
    - shapely >=1.8
    - pyproj
    - libgdal-core
    # Layers of climate often come as netCDF.
    - libgdal-netcdf
    # PROJ accepts any sqlite, but an older one brings a library that overwrites the one that GDAL needs.
    - sqlite >=3.40
    - librsvg
    - fonts-conda-forge
    - if: linux
      then: nss_wrapper
  ignore_run_exports:
    from_package:
      - postgresql
      - python

tests:
  - package_contents:
      files:
        - share/extension/mapi.control
        - share/man/man1/mapi.1
        - share/bash-completion/completions/mapi
        - share/doc/mapi/CHANGELOG.md
        - share/mapi/ne_10m_land.shp
  - script:
      - python -c "import mapi, geopandas"
      - mapi example
      - mapi barriers samples.csv genotypes.csv --srid 32631 --seed 1 --out result
      - test -s result/map.pdf && test -s result/map.gpkg

about:
  summary: Barriers to gene flow, and maps of migration, diversity and resistance, from located genotypes
  description: |
    mapi shows ecologists and geneticists where in a landscape their samples differ. One command screens the
    genotypes, tests for barriers, maps migration and diversity, measures the resistance of the landscape, and writes a
    report. It also computes kinship and variograms, and tests patterns in counts. It is an extension of PostgreSQL and
    PostGIS, with a command and a Python package that run a private server.
  license: MIT AND ODbL-1.0
  license_file:
    - LICENSE
    - THIRDPARTY.txt
