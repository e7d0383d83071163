# All that ./run needs, from conda-forge:   conda env create --file environment.yml
name: gr-pnc
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.10
  - gnuradio >=3.10.5,<3.11
  - qwt 6.3.0 *_0  # later builds are for Qt 6, and abort GNU Radio's Qt sinks
  - libboost-devel
  - libhwy >=1.0
  - pybind11
  - cxx-compiler
  - cmake >=3.19
  - make
  - ninja
  - pkg-config
  - attrs >=22.2
  - click >=8.1
  - matplotlib-base >=3.6
  - rich >=13
  - scipy >=1.10
  - h5py >=3.6
  - tomli
  - pip
