# Copy this to .github/workflows/.
# Set the repository variable CROSSGATE_SOURCE to where pip gets crossgate: git+URL@COMMIT.
name: exchange
on: [push, pull_request]

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install crossgate
        run: python -m pip install --quiet "$SOURCE" pytest
        env:
          SOURCE: ${{ vars.CROSSGATE_SOURCE }}
      - name: Python tests, which start their own exchanges
        run: pytest --crossgate-recordings=crossgate-run
      - name: Tests in any language, beside one exchange
        run: crossgate run --clock manual -- make test
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: crossgate-run
          path: crossgate-run
