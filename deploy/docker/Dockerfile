# From the project's root: docker build -f deploy/docker/Dockerfile -t streamseg .
FROM python:3.11-slim-bookworm

WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY streamseg streamseg
COPY trainer trainer
RUN pip install --no-cache-dir --constraint constraints.txt '.[mqtt]' \
    && install -d -o 10001 -g 10001 /opt/kernels /data \
    && useradd --uid 10001 --home-dir /tmp --no-create-home streamseg
COPY deploy/docker/entrypoint.sh /usr/local/bin/entrypoint.sh

USER 10001:10001
WORKDIR /data

# The demo trains and serves, and so compiles the kernels. They are kept per kind of processor;
# docs/deployment.md says how to build for another kind than this machine's.
ARG CPU=""
ENV KERNEL_CPU=$CPU KERNELS=/opt/kernels
RUN entrypoint.sh demo --seconds 10 && cp -R /tmp/kernels/. /opt/kernels && rm -rf /tmp/kernels

ENV STREAMSEG_LISTEN=0.0.0.0:8642 STREAMSEG_DATA_DIR=/data
EXPOSE 8642
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8642/readyz')"]
ENTRYPOINT ["entrypoint.sh"]
CMD ["run"]
