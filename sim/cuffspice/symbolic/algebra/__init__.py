"""The nodal equations solved in symbols, exactly or by dominant terms."""
