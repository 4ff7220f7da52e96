# Any Debian image with Python 3.11 to 3.13 and its venv module.
ARG BASE_IMAGE=python:3.13-slim-trixie

FROM ${BASE_IMAGE} AS build
# The package's extras, separated by commas. Empty gives the smallest image.
ARG EXTRAS=all
WORKDIR /source

# The dependencies are installed for an empty package first, so that a change of code keeps their layer.
COPY pyproject.toml constraints.txt ./
RUN mkdir harvester migrations \
    && touch README.md harvester/__init__.py \
    && python3 -m venv /opt/harvester \
    && /opt/harvester/bin/pip install --no-cache-dir --constraint constraints.txt ".[${EXTRAS}]"

COPY README.md ./
COPY migrations migrations
COPY harvester harvester
RUN /opt/harvester/bin/pip install --no-cache-dir --no-deps --force-reinstall .


FROM ${BASE_IMAGE}
# Debian withdraws superseded versions, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --create-home harvester \
    && install --directory --owner harvester --group root --mode 775 /data
COPY --from=build /opt/harvester /opt/harvester

ENV PATH=/opt/harvester/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    HARVESTER_HOST=0.0.0.0
# A number, which Kubernetes can check against runAsNonRoot.
USER 10001:10001
# The default database and configuration file are in the working folder.
WORKDIR /data
VOLUME /data
EXPOSE 8000

HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python3", "-Ic", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ.get('HARVESTER_PORT') or 8000)); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]

# tini hands SIGTERM to the daemon, and reaps the workers of a process that was killed, even where it is not PID 1.
ENTRYPOINT ["tini", "-s", "--", "harvester"]
CMD ["run"]
