"""The report as a Word document. Only this folder imports python-docx."""
