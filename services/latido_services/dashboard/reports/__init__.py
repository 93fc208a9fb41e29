"""Sign-off, PDF reports and FHIR."""
