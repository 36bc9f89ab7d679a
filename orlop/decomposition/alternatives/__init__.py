"""Several good solutions."""
