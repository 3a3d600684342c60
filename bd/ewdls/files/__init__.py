"""Readers of measured correlograms and of tables of scans."""
