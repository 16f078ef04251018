"""The bundled outside solvers. Each registers itself as a plug-in would."""
