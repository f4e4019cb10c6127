-- A small invented shop. The script runs as it is on SQLite, DuckDB, Postgres, MySQL and MariaDB.

CREATE TABLE customers (
  id INTEGER PRIMARY KEY,
  company VARCHAR(60) NOT NULL,
  city VARCHAR(60),
  referrer_id INTEGER
);

CREATE TABLE products (
  id INTEGER PRIMARY KEY,
  name VARCHAR(60) NOT NULL,
  cost DECIMAL(10, 2) NOT NULL,
  grams INTEGER
);

CREATE TABLE orders (
  id INTEGER PRIMARY KEY,
  customer_id INTEGER NOT NULL,
  placed_at TIMESTAMP NOT NULL,
  status VARCHAR(12) NOT NULL,
  FOREIGN KEY (customer_id) REFERENCES customers (id)
);

CREATE TABLE order_lines (
  order_id INTEGER NOT NULL,
  product_id INTEGER NOT NULL,
  quantity INTEGER NOT NULL,
  price DECIMAL(10, 2) NOT NULL,
  PRIMARY KEY (order_id, product_id),
  FOREIGN KEY (order_id) REFERENCES orders (id),
  FOREIGN KEY (product_id) REFERENCES products (id)
);

INSERT INTO customers VALUES
  (1, 'Harbour Café', 'Lisboa', NULL),
  (2, 'Alpen Rösterei', 'Zürich', 1),
  (3, 'Night Owl Books', NULL, 1),
  (4, 'Corner Kiosk', 'Leeds', NULL);

INSERT INTO products VALUES
  (1, 'Espresso beans', 18.50, 1000),
  (2, 'Paper filters', 3.25, 120),
  (3, 'Burr grinder', 149.00, 2600),
  (4, 'Gift card', 25.00, NULL);

INSERT INTO orders VALUES
  (101, 1, '2024-01-31 09:15:00', 'paid'),
  (102, 1, '2024-03-31 16:40:00', 'shipped'),
  (103, 2, '2024-04-30 11:05:00', 'paid'),
  (104, 3, '2024-05-12 20:30:00', 'cancelled'),
  (105, 2, '2024-06-01 08:00:00', 'open');

INSERT INTO order_lines VALUES
  (101, 1, 4, 24.00),
  (101, 2, 10, 4.50),
  (102, 3, 1, 199.00),
  (102, 1, 2, 24.00),
  (103, 2, 3, 4.50),
  (104, 4, 2, 25.00);
