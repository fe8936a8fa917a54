"""What is handed over: the report, as a page or a Word document, and the Excel workbook."""
