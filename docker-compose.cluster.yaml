# Added to docker-compose.yaml, this opens what workers on other hosts need, on one private address alone.
# None of it is encrypted; see docs/operating.md.
services:
  postgres:
    ports: ["${CLUSTER_ADDRESS:?name this host's address on a private network}:5432:5432"]
  redis:
    ports: ["${CLUSTER_ADDRESS:?}:6379:6379"]
  minio:
    ports: ["${CLUSTER_ADDRESS:?}:9000:9000"]
  api-server:
    ports: ["${CLUSTER_ADDRESS:?}:8080:8080"]
