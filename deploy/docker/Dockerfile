# From the checkout's root: docker build --file deploy/docker/Dockerfile --tag hoistline:0.1.0 .

FROM python:3.11-slim-bookworm AS base
# Kernels built for a generic CPU load on any machine of the image's architecture.
ENV PATH=/opt/hoistline/bin:$PATH \
    NUMBA_CPU_NAME=generic

FROM base AS build
WORKDIR /source
COPY deploy/requirements.txt ./
RUN python -m venv /opt/hoistline \
    && /opt/hoistline/bin/pip install --no-cache-dir --no-deps --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY adapters adapters
COPY config config
COPY controller controller
RUN pip install --no-cache-dir --no-deps . && pip check
RUN NUMBA_CACHE_DIR=/opt/hoistline/kernels hoistline compile \
    && chmod -R a+rX /opt/hoistline/kernels
COPY deploy/docker/entrypoint.sh /opt/hoistline/bin/

FROM base
RUN groupadd --gid 10001 hoistline \
    && useradd --uid 10001 --gid 10001 --no-log-init --home-dir /tmp --shell /usr/sbin/nologin hoistline \
    && install --directory --owner 10001 --group 10001 /var/lib/hoistline
COPY --from=build /opt/hoistline /opt/hoistline
ENV HOISTLINE_STATE_DIR=/var/lib/hoistline/state \
    NUMBA_CACHE_DIR=/tmp/kernels \
    PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/hoistline
VOLUME /var/lib/hoistline
ENTRYPOINT ["sh", "/opt/hoistline/bin/entrypoint.sh"]
CMD ["--help"]
