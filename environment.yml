# conda env create -f environment.yml && conda activate stockbook
name: stockbook
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - quarto>=1.9
  - pip
  - pip:
      - -r requirements.txt
      - -e .
