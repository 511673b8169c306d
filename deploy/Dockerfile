# From the repository's root: docker build -f deploy/Dockerfile -t ktstream .
ARG BASE=debian:bookworm-slim
FROM ${BASE}

RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends ca-certificates python3-venv tzdata \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb \
    && useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/ktstream ktstream \
    && install -d -o ktstream -g ktstream /var/lib/ktstream

# Kernels for a generic processor stay valid when the image moves to another machine.
ENV PATH=/opt/ktstream/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/ktstream \
    NUMBA_CPU_NAME=generic \
    XDG_STATE_HOME=/var/lib \
    KTSTREAM_HTTP_PORT=8080

COPY LICENSE README.md pyproject.toml /src/
COPY adapters /src/adapters
COPY ktstream /src/ktstream
# Numba reads no cache that it cannot write to, and the container may be run as any user.
RUN python3 -m venv /opt/ktstream \
    && pip install -q --no-cache-dir /src \
    && rm -r /src \
    && python -c 'from ktstream._for_adapters import prepare; prepare()' \
    && chmod -R a+rwX "$NUMBA_CACHE_DIR"
COPY deploy/entrypoint.sh deploy/healthcheck.py /opt/ktstream/

USER 10001:10001
WORKDIR /var/lib/ktstream
VOLUME /var/lib/ktstream
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s CMD ["python", "-I", "/opt/ktstream/healthcheck.py"]
ENTRYPOINT ["sh", "/opt/ktstream/entrypoint.sh"]
CMD ["--help"]
