format: jb-book
root: book/intro
parts:
  - caption: Before you begin
    chapters:
      - file: book/primer
      - file: book/get-started
  - caption: The replication
    chapters:
      - file: book/estimators
      - file: book/henon
        sections:
          - file: book/henon-route
      - file: book/ikeda
        sections:
          - file: book/ikeda-route
      - file: book/crisis
      - file: book/reordering
      - file: book/control
        sections:
          - file: book/control-robustness
          - file: book/control-comparison
      - file: book/report
      - file: book/proofs
  - caption: Going further
    chapters:
      - file: book/mechanism
        sections:
          - file: book/separation
      - file: book/explorer
      - file: book/collision
      - file: book/intermittency
      - file: book/limits
        sections:
          - file: book/limits-control
      - file: book/your-own-map
      - file: book/measurements
  - caption: Appendix
    chapters:
      - file: book/plain-numba
  - caption: Reference
    chapters:
      - file: book/reference/notation
      - file: book/reference/api
      - file: book/reference/methods
      - file: book/reference/fitting
      - file: book/reference/performance
      - file: book/reference/internals
      - file: book/reference/contributing
      - file: book/reference/bibliography
