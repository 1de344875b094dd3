# The whole system on one machine, with a generated city day replayed through it.
#
#   export DAYRUNNER_TOKEN=$(openssl rand -hex 24)
#   docker compose up --build        # the map is at http://localhost:8000, Grafana at http://localhost:3000
name: dayrunner

x-environment: &environment
  DAYRUNNER_KAFKA: kafka:19092
  DAYRUNNER_HOST: 0.0.0.0
  DAYRUNNER_PORT: "8000"
  DAYRUNNER_TOKEN: ${DAYRUNNER_TOKEN:?set it to a secret, such as the output of openssl rand -hex 24}
  DAYRUNNER_PUBLIC_URL: ${DAYRUNNER_PUBLIC_URL:-}
  DAYRUNNER_WEBHOOK_ALLOW: ${DAYRUNNER_WEBHOOK_ALLOW:-}

x-image: &image
  image: dayrunner:0.2.0
  pull_policy: never
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-service: &service
  <<: *image
  environment: *environment
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    kafka: {condition: service_healthy}
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import os, urllib.request as web; web.urlopen(f"http://127.0.0.1:{os.environ['DAYRUNNER_PORT']}/readyz")
    interval: 5s
    timeout: 5s
    retries: 6
    start_period: 2m

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-cluster.sh, cluster-id, --bootstrap-server, "kafka:19092"]
      interval: 10s
      timeout: 15s
      retries: 12

  intake:
    <<: *service
    # All of our services run the image that this one builds.
    build: {context: ., dockerfile: deploy/Dockerfile}
    command: [service, intake]

  forecasting:
    <<: *service
    command: [service, forecasting]

  routing:
    <<: *service
    command: [service, routing]
    environment:
      <<: *environment
      DAYRUNNER_STRATEGY: ${DAYRUNNER_STRATEGY:-}

  scheduling:
    <<: *service
    command: [service, scheduling]
    environment:
      <<: *environment
      DAYRUNNER_WAITING: ${DAYRUNNER_WAITING:-}

  simulation:
    <<: *service
    command: [service, simulation]

  monitor:
    <<: *service
    command: [service, monitor]
    ports: ["127.0.0.1:8000:8000"]

  replay:
    <<: *image
    entrypoint: [sh, -c]
    command: ["dayrunner generate city --out city && exec dayrunner replay city --out out"]
    environment:
      <<: *environment
      DAYRUNNER_SPEED: ${DAYRUNNER_SPEED:-60}
    depends_on:
      intake: {condition: service_healthy}
      forecasting: {condition: service_healthy}
      routing: {condition: service_healthy}
      scheduling: {condition: service_healthy}
      simulation: {condition: service_healthy}

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    secrets: [dayrunner_token]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 10s

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    environment:
      # Read at the first start only. The user is admin.
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:-${DAYRUNNER_TOKEN}}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/dispatch_quality.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    depends_on:
      prometheus: {condition: service_healthy}
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 10s

secrets:
  dayrunner_token: {environment: DAYRUNNER_TOKEN}

volumes:
  kafka:
  prometheus:
  grafana:
