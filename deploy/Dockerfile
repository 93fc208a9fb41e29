# One image for every container. BASE is any Debian or Ubuntu with Python 3.11 or later.
ARG BASE=docker.io/library/python:3.11-slim-bookworm

FROM ${BASE} AS system
RUN if ! command -v mosquitto || ! command -v redis-server; then \
        apt-get update && apt-get install -y --no-install-recommends mosquitto redis-server \
        && rm -rf /var/lib/apt/lists/*; \
    fi
RUN python3 -m venv /opt/latido
ENV PATH=/opt/latido/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1

# Latido with no code in it, so that the dependencies are installed again only when they change.
FROM system AS dependencies
WORKDIR /source
COPY pyproject.toml constraints.txt ./
RUN mkdir -p shared/latido edge/latido_edge services/latido_services && touch README.md \
    && pip install --prefer-binary -c constraints.txt hatchling ".[server]" \
    && pip uninstall -y latido

FROM dependencies
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --home-dir /tmp --no-create-home --shell /usr/sbin/nologin latido \
    && install -d -o latido -g latido -m 700 \
        /data /scratch /run/latido/authority /run/latido/secrets /run/latido/tls
COPY . .
RUN pip install --no-deps --no-build-isolation . \
    && install -D -m 644 deploy/redis.conf /etc/latido/redis.conf \
    && install -m 755 deploy/start.sh /usr/local/bin/start
ENV OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONUNBUFFERED=1 LATIDO_DATA_DIR=/data
WORKDIR /data
USER 10001:10001
CMD ["latido", "--help"]
