FROM python:3.11-slim-bookworm AS base

# The list is made in a stage of its own, so that only a change of the dependencies makes them install again.
FROM base AS requirements
COPY pyproject.toml docker/requirements.py /build/
RUN python /build/requirements.py /build/pyproject.toml cluster english forms serve > /build/requirements.txt

FROM base AS wheel
RUN apt-get update && apt-get install --yes --no-install-recommends g++
COPY . /build
RUN pip wheel --no-deps --wheel-dir /wheel /build

FROM base
# CUDA comes with torch's wheels, so one image serves CPU and GPU workers. This layer has about 7 GB.
COPY --from=requirements /build/requirements.txt /tmp/
COPY constraints.txt /tmp/
RUN pip install --no-cache-dir --constraint /tmp/constraints.txt --requirement /tmp/requirements.txt

RUN useradd --create-home --uid 50000 hastalipi \
    && install -d -o hastalipi /home/hastalipi/state /home/hastalipi/airflow /home/hastalipi/airflow/logs

RUN --mount=from=wheel,source=/wheel,target=/wheel pip install --no-cache-dir --no-deps /wheel/*.whl

USER hastalipi
WORKDIR /home/hastalipi
ENV HASTALIPI_HOME=/home/hastalipi/state \
    AIRFLOW_HOME=/home/hastalipi/airflow \
    AIRFLOW__CORE__DAGS_FOLDER=/usr/local/lib/python3.11/site-packages/hastalipi_dags
