"""Kafka: the embedded broker, the producer, and the Faust agents."""
