# conda-forge has these among its global pins. They stand here for a build on your own machine.
postgresql: ["18"]
python_min: ["3.11"]
rust_compiler: [rust]
c_compiler:
  - if: linux
    then: gcc
    else: clang
c_stdlib:
  - if: linux
    then: sysroot
    else: macosx_deployment_target
c_stdlib_version:
  - if: linux
    then: "2.17"
    else: "11.0"
