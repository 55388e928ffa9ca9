"""The learnt posterior with its neighbours' evidence."""
