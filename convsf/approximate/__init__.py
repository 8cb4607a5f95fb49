"""FOSM, FORM, SORM and importance sampling."""
