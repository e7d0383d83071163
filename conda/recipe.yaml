# A conda package:   rattler-build build --recipe conda --channel conda-forge
package:
  name: gnuradio-pnc
  version: 0.1.0

source:
  path: ..

build:
  script:
    - cmake -S . -B build -G Ninja ${CMAKE_ARGS} -DCMAKE_INSTALL_PREFIX=$PREFIX -DCMAKE_PREFIX_PATH=$PREFIX -DCMAKE_INSTALL_LIBDIR=lib
    - cmake --build build --parallel ${CPU_COUNT} --target install

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - cmake >=3.19
    - ninja
    - pkg-config
  host:
    - python
    - gnuradio-core >=3.10.5,<3.11
    - libboost-devel
    - libhwy
    - numpy
    - pybind11
    - pybind11-abi
    - volk
  run:
    - python
    - ${{ pin_compatible('gnuradio-core', upper_bound='x.x.x') }}
    - attrs >=22.2
    - click >=8.1
    - matplotlib-base >=3.6
    - numpy
    - rich >=13
    - scipy >=1.10
    - h5py >=3.6
    - tomli

tests:
  - script:
      - pnc doctor
      - pnc demo

about:
  summary: Physical-layer network coding for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
