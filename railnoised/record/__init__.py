"""The station's SQLite file: schema, writer, reader, roll-ups and seals."""
