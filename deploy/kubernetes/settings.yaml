# The token and any Kafka credentials go in a Secret of the same name; see docs/deployment.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: dayrunner
data:
  DAYRUNNER_KAFKA: kafka:9092
  DAYRUNNER_HOST: 0.0.0.0
  DAYRUNNER_PORT: "8000"
