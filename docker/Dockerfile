# Build from the repository's root: docker build -f docker/Dockerfile -t crossgate .
FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY config config
COPY engine engine
COPY gateway gateway
RUN python -m pip wheel --quiet --no-cache-dir --no-deps --wheel-dir dist .
RUN python -m venv --without-pip /opt/crossgate
RUN python -m pip --python /opt/crossgate/bin/python install --quiet --no-cache-dir --constraint constraints.txt dist/*.whl
RUN mkdir /opt/data

FROM python:3.11-slim
COPY --from=build /opt/crossgate /opt/crossgate
COPY --from=build --chown=10001:10001 /opt/data /data
USER 10001:10001
WORKDIR /data
ENV PATH=/opt/crossgate/bin:$PATH
ENV CROSSGATE_HOST=0.0.0.0
EXPOSE 9878 9880
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ.get('CROSSGATE_HTTP_PORT', 9880)), timeout=4); c.request('GET', '/v1/health'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["crossgate"]
CMD ["serve"]
