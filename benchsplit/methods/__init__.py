"""The splitting methods: one short file each, the registry and Anderson acceleration."""
