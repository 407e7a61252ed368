"""Pictures of products. Text from files is drawn as it is, never parsed as mathematics."""
