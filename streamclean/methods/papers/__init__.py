"""The papers' methods: any detector with any remover, on a sliding window."""
