-- Invented call records, up to 14 May 2017 at 14:20.

CREATE TABLE subscribers (
  phone VARCHAR(20) PRIMARY KEY,
  daily_minutes INTEGER NOT NULL
);

CREATE TABLE calls (
  id INTEGER PRIMARY KEY,
  caller VARCHAR(20) NOT NULL,
  callee VARCHAR(20) NOT NULL,
  tower INTEGER,
  started_at TIMESTAMP NOT NULL,
  seconds INTEGER NOT NULL
);

INSERT INTO subscribers VALUES ('555-0100', 10), ('555-0101', 60);

INSERT INTO calls VALUES
  (1, '555-0100', '555-0101', 7, '2017-04-30 09:00:00', 120),
  (2, '555-0100', '555-0101', 7, '2017-05-09 18:30:00', 0),
  (3, '555-0100', '555-0199', 9, '2017-05-14 08:15:00', 600),
  (4, '555-0101', '555-0100', 9, '2017-05-14 13:45:00', 90),
  (5, '555-0100', '555-0101', 9, '2017-05-14 14:05:00', 300),
  (6, '555-0199', '555-0100', NULL, '2017-05-14 14:10:00', 30);
