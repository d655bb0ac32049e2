# Build from the repository's root:
#     docker build -f cluster/deploy/kuberay/Dockerfile -t rkodist:0.3.0 .
FROM python:3.12-slim

# KubeRay's health probes call wget, and ask an agent that only ray[default] has.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml README.md LICENSE /source/
COPY rkodist /source/rkodist
COPY baseline /source/baseline
COPY cluster /source/cluster
COPY cp /source/cp
# The version is the manifest's rayVersion.
RUN pip install --no-cache-dir /source "ray[default]==2.61.0"
COPY cluster/deploy/restartable.py /usr/local/bin/

RUN useradd --create-home --uid 1000 rkodist
USER 1000
WORKDIR /home/rkodist
# Without this file a head queries cloud metadata addresses, whether or not statistics are on.
RUN echo '{}' >ray_bootstrap_config.yaml
ENV RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
