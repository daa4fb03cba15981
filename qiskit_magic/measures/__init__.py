"""The public measures: any input in, a number or a result out."""
