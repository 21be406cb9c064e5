FROM python:3.11-slim AS build
# Such as "parquet,plot", which the server does not need.
ARG EXTRAS=""
COPY . /source
RUN python -m venv /opt/cobandit \
    && /opt/cobandit/bin/pip install --no-cache-dir "/source${EXTRAS:+[$EXTRAS]}"

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home cobandit \
    && install --directory --owner cobandit --group cobandit /data
COPY --from=build /opt/cobandit /opt/cobandit
ENV PATH=/opt/cobandit/bin:$PATH
# For any processor of this architecture. The server copies the code to its cache, if that lacks it.
ENV NUMBA_CPU_NAME=generic
RUN NUMBA_CACHE_DIR=/opt/cobandit/var/cache cobandit compile && chmod -R a+rX /opt/cobandit/var
ENV COBANDIT_DB=sqlite:////data/cobandit.db
# On this address the server starts only with TLS and a key, or with COBANDIT_ALLOW_INSECURE.
ENV COBANDIT_LISTEN=0.0.0.0:50051
ENV COBANDIT_METRICS=0.0.0.0:9464
ENV COBANDIT_LOG_FORMAT=json
ENV XDG_CACHE_HOME=/data/cache
USER 10001:10001
WORKDIR /data
VOLUME /data
# HTTP is served once COBANDIT_HTTP is set to 0.0.0.0:50080.
EXPOSE 50051 50080 9464
HEALTHCHECK --interval=15s --timeout=10s --start-period=300s CMD ["cobandit", "health"]
ENTRYPOINT ["cobandit"]
CMD ["serve"]
