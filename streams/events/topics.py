"""The names of the topics, without their prefix."""

from storage.store.products import PRODUCTS

ARRIVED, DEAD_LETTERS = "granules.arrived", "dead-letters"
TOPIC_OF = {kind.name: kind.topic for kind in PRODUCTS.values() if kind.topic}
"""Where each kind of product that is announced goes."""
TOPICS = (ARRIVED, *dict.fromkeys(TOPIC_OF.values()), DEAD_LETTERS)
