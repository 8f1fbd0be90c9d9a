FROM python:3.11-slim-bookworm

# CUDA comes with torch's wheels, so one image serves CPU and GPU workers.
COPY . /tmp/hastalipi
RUN apt-get update && apt-get install --yes --no-install-recommends g++ \
    && pip install --no-cache-dir --constraint /tmp/hastalipi/constraints.txt '/tmp/hastalipi[cluster,serve]' \
    && apt-get purge --yes --auto-remove g++ && rm -rf /tmp/hastalipi /var/lib/apt/lists/*

RUN useradd --create-home --uid 50000 hastalipi \
    && install -d -o hastalipi /home/hastalipi/state /home/hastalipi/airflow /home/hastalipi/airflow/logs
USER hastalipi
WORKDIR /home/hastalipi
ENV HASTALIPI_HOME=/home/hastalipi/state \
    AIRFLOW_HOME=/home/hastalipi/airflow \
    AIRFLOW__CORE__DAGS_FOLDER=/usr/local/lib/python3.11/site-packages/hastalipi_dags
