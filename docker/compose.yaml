x-seafront: &seafront
  image: seafront
  user: ${RUN_AS}
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  depends_on: { kafka: { condition: service_healthy } }
  environment: { SEAFRONT_BROKER: "kafka:19092", SEAFRONT_STORE: "${STORE}" }
  # At the same paths as on the host, so that the host can open what events name.
  volumes:
    - ${STORE}:${STORE}
    - ${INBOX}:${INBOX}:ro

services:
  kafka:
    image: apache/kafka:4.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    healthcheck:
      test: ["CMD", "/opt/kafka/bin/kafka-topics.sh", "--bootstrap-server", "kafka:19092", "--list"]
      interval: 10s
      timeout: 20s
      retries: 12

  # Watches the inbox and serves the page, and works like any worker.
  front:
    <<: *seafront
    build: { context: .., dockerfile: docker/Dockerfile }
    command: ["serve", "--host", "0.0.0.0", "--watch", "${INBOX}", "--poll"]
    ports: ["127.0.0.1:9410:9410"]

  # docker compose up --scale worker=5
  worker:
    <<: *seafront
    depends_on: { kafka: { condition: service_healthy }, front: { condition: service_started } }
    command: ["serve", "--host", "0.0.0.0", "--input-root", "${INBOX}"]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/seafront.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro

volumes: { kafka: {}, prometheus: {} }
