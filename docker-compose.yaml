# Airflow on CeleryExecutor, with PostgreSQL, Redis and MinIO. `make .env` writes the secrets; see docs/operating.md.
name: hastalipi

x-store: &store
  AWS_ENDPOINT_URL: http://minio:9000
  AWS_ACCESS_KEY_ID: hastalipi
  AWS_SECRET_ACCESS_KEY: ${MINIO_PASSWORD:?run make .env}
  HASTALIPI_STORE: s3://hastalipi

x-airflow: &airflow
  image: hastalipi:local
  pull_policy: never
  init: true
  restart: unless-stopped
  environment: &environment
    <<: *store
    AIRFLOW__CORE__EXECUTOR: CeleryExecutor
    AIRFLOW__CORE__LOAD_EXAMPLES: "false"
    AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "true"
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
    AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?run make .env}
    AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS: admin:admin
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg2://airflow:${POSTGRES_PASSWORD:?run make .env}@postgres:5432/airflow
    AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg2://airflow:${POSTGRES_PASSWORD:?run make .env}@postgres:5432/airflow
    AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?run make .env}@redis:6379/0
    # Longer than any task may run, or Redis would hand a running training to a second worker.
    AIRFLOW__CELERY_BROKER_TRANSPORT_OPTIONS__VISIBILITY_TIMEOUT: "270000"
    AIRFLOW__CELERY__EXTRA_CELERY_CONFIG: '{"imports": ["hastalipi_tasks.preload"]}'
    # By default Airflow fails a task that has been queued for half an hour. A training may have to wait for days
    # for a GPU worker, so it is queued again every three days, practically without a limit.
    AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT: "259200"
    AIRFLOW__SCHEDULER__NUM_STUCK_IN_QUEUED_RETRIES: "1000"
    AIRFLOW__API__INSTANCE_NAME: Hastalipi
    AIRFLOW__API__SECRET_KEY: ${JWT_SECRET:?run make .env}
    AIRFLOW__API_AUTH__JWT_SECRET: ${JWT_SECRET:?run make .env}
    HASTALIPI_DATA: ${DATA:+/data}
    HASTALIPI_PROFILE: ${PROFILE:-}
    HASTALIPI_INGEST_SCHEDULE: ${INGEST_SCHEDULE:-}
    HASTALIPI_RETRAIN_SCHEDULE: ${RETRAIN_SCHEDULE:-}
    HASTALIPI_TRAINING_SLOTS: ${TRAINING_SLOTS:-1}
    HASTALIPI_READING_SLOTS: ${READING_SLOTS:-1}
    HASTALIPI_WAIT_FOR_WORKERS: ${WAIT_FOR_WORKERS:-}
    HASTALIPI_WEBHOOK: ${WEBHOOK:-}
    HASTALIPI_WEBHOOK_EVENTS: ${WEBHOOK_EVENTS:-}
  volumes:
    - logs:/home/hastalipi/airflow/logs
  depends_on:
    init: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-health: &health {interval: 20s, timeout: 20s, retries: 6, start_period: 60s}

x-worker: &worker
  <<: *airflow
  healthcheck:
    <<: *health
    test: [CMD-SHELL, 'celery --app airflow.providers.celery.executors.celery_executor.app inspect ping -d "celery@$$HOSTNAME"']
  depends_on:
    api-server: {condition: service_healthy}

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: airflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run make .env}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck: {<<: *health, test: [CMD, pg_isready, -h, 127.0.0.1, -U, airflow]}

  redis:
    image: redis:7.2-bookworm
    restart: unless-stopped
    # The queues are kept on disk, because Airflow would notice a lost task only after three days.
    command: [redis-server, --appendonly, "yes", --requirepass, "${REDIS_PASSWORD:?run make .env}"]
    volumes: [redis:/data]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run make .env}
    healthcheck: {<<: *health, test: [CMD-SHELL, redis-cli ping | grep PONG]}

  minio:
    # MinIO no longer updates this image. MINIO_IMAGE=pgsty/silo is a maintained fork with the same interface.
    image: ${MINIO_IMAGE:-quay.io/minio/minio:RELEASE.2025-09-07T16-13-09Z}
    restart: unless-stopped
    command: [server, /data, --console-address, ":9001"]
    environment:
      MINIO_ROOT_USER: hastalipi
      MINIO_ROOT_PASSWORD: ${MINIO_PASSWORD:?run make .env}
      MINIO_UPDATE: "off"
    ports: ["127.0.0.1:9000:9000", "127.0.0.1:9001:9001"]
    volumes: [minio:/data]
    healthcheck: {<<: *health, test: [CMD, mc, ready, local]}

  init:
    <<: *airflow
    # The one service that builds the image. All others that use it start after this one.
    build: .
    pull_policy: build
    restart: "no"
    command:
      - sh
      - -ec
      - |
        python -c 'from hastalipi.store import open_store; open_store().create_bucket()'
        airflow db migrate
    depends_on:
      postgres: {condition: service_healthy}
      minio: {condition: service_healthy}

  api-server:
    <<: *airflow
    environment:
      <<: *environment
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?run make .env}
    command:
      - sh
      - -ec
      - |
        printf '{"admin": "%s"}' "$$ADMIN_PASSWORD" > "$$AIRFLOW_HOME/simple_auth_manager_passwords.json.generated"
        exec airflow api-server
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/api/v2/version')"]

  scheduler:
    <<: *airflow
    command: [airflow, scheduler, --skip-serve-logs]
    healthcheck: {<<: *health, test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]}

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    healthcheck: {<<: *health, test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]}

  cpu-worker:
    <<: *worker
    # It takes the gpu queue too, unless CPU_QUEUES=default leaves that to a GPU worker.
    # It has one process more than the pools have slots, so that light tasks never wait for heavy ones.
    command:
      - sh
      - -ec
      - exec airflow celery worker --concurrency $$((HASTALIPI_TRAINING_SLOTS + HASTALIPI_READING_SLOTS + 1)) "$$@"
      - worker
      - --queues
      - ${CPU_QUEUES:-default,gpu}
    volumes:
      - logs:/home/hastalipi/airflow/logs
      - cpu-state:/home/hastalipi/state
      - ${DATA:-no-data}:/data:ro

  gpu-worker:
    <<: *worker
    profiles: [gpu]
    environment:
      <<: *environment
      HASTALIPI_DEVICE: cuda
    command: [airflow, celery, worker, --concurrency, "1", --queues, gpu]
    volumes:
      - logs:/home/hastalipi/airflow/logs
      - gpu-state:/home/hastalipi/state
    deploy:
      resources:
        reservations:
          devices: [{driver: nvidia, count: 1, capabilities: [gpu]}]

  serve:
    <<: *airflow
    command: [hastalipi, serve, --host, 0.0.0.0]
    environment:
      <<: *store
      HASTALIPI_TOKEN: ${SERVE_TOKEN:-} # Without one it refuses to start.
    ports: ["127.0.0.1:8000:8000"]
    volumes: [serve-state:/home/hastalipi/state]
    depends_on:
      init: {condition: service_completed_successfully}
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]

volumes: {postgres: {}, redis: {}, minio: {}, logs: {}, cpu-state: {}, gpu-state: {}, serve-state: {}, no-data: {}}
