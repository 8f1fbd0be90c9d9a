# A GPU worker on another host, with a copy of the main host's .env; see docs/operating.md.
name: hastalipi-worker

services:
  gpu-worker:
    extends: {file: docker-compose.yaml, service: gpu-worker}
    build: .
    pull_policy: build
    profiles: !reset []
    depends_on: !reset {}
    # The UI fetches a task's log from the host that ran it, by this name.
    hostname: ${WORKER_ADDRESS:?name this host's address on the private network}
    ports: ["${WORKER_ADDRESS:?}:8793:8793"]
    extra_hosts:
      postgres: ${CLUSTER_ADDRESS:?name the main host's address on the private network}
      redis: ${CLUSTER_ADDRESS:?}
      minio: ${CLUSTER_ADDRESS:?}
      api-server: ${CLUSTER_ADDRESS:?}

volumes: {logs: {}, gpu-state: {}}
