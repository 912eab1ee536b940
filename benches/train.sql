-- The six counts of train.props, from one CSV file a relation, in memory.
-- Each table is its own covering index. CROSS JOIN fixes the order of a join.
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
PRAGMA temp_store = MEMORY;

CREATE TABLE Route(id TEXT);
CREATE TABLE Semaphore(id TEXT);
CREATE TABLE Sensor(id TEXT);
CREATE TABLE Switch(id TEXT);
CREATE TABLE active(route TEXT);
CREATE TABLE length(segment TEXT, metres INT);
CREATE TABLE Segment(id TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE entry(route TEXT, semaphore TEXT, PRIMARY KEY (route, semaphore)) WITHOUT ROWID;
CREATE TABLE exit(route TEXT, semaphore TEXT, PRIMARY KEY (route, semaphore)) WITHOUT ROWID;
CREATE TABLE requires(route TEXT, sensor TEXT, PRIMARY KEY (sensor, route)) WITHOUT ROWID;
CREATE TABLE follows(route TEXT, position TEXT, PRIMARY KEY (route, position)) WITHOUT ROWID;
CREATE TABLE target(position TEXT, switch TEXT, PRIMARY KEY (position, switch)) WITHOUT ROWID;
CREATE TABLE prescribes(position TEXT, setting TEXT, PRIMARY KEY (position, setting)) WITHOUT ROWID;
CREATE TABLE current(switch TEXT, setting TEXT, PRIMARY KEY (switch, setting)) WITHOUT ROWID;
CREATE TABLE shows(semaphore TEXT, aspect TEXT, PRIMARY KEY (semaphore, aspect)) WITHOUT ROWID;
CREATE TABLE connects(source TEXT, target TEXT, PRIMARY KEY (source, target)) WITHOUT ROWID;
CREATE TABLE monitored_by(element TEXT, sensor TEXT, PRIMARY KEY (element, sensor)) WITHOUT ROWID;

BEGIN;
.import --csv Route.csv Route
.import --csv Semaphore.csv Semaphore
.import --csv Sensor.csv Sensor
.import --csv Switch.csv Switch
.import --csv active.csv active
.import --csv length.csv length
.import --csv Segment.csv Segment
.import --csv entry.csv entry
.import --csv exit.csv exit
.import --csv requires.csv requires
.import --csv follows.csv follows
.import --csv target.csv target
.import --csv prescribes.csv prescribes
.import --csv current.csv current
.import --csv shows.csv shows
.import --csv connects.csv connects
.import --csv monitored_by.csv monitored_by
COMMIT;

SELECT 'pos_length', count(*) FROM length WHERE metres < 1;

SELECT 'switch_monitored', count(*) FROM Switch
WHERE NOT EXISTS (SELECT 1 FROM monitored_by WHERE element = Switch.id);

SELECT 'route_sensor', count(*) FROM follows f
CROSS JOIN target t ON t.position = f.position
CROSS JOIN monitored_by m ON m.element = t.switch
WHERE NOT EXISTS (SELECT 1 FROM requires r WHERE r.sensor = m.sensor AND r.route = f.route);

SELECT 'switch_set', count(*) FROM active a
CROSS JOIN entry e ON e.route = a.route
CROSS JOIN shows s ON s.semaphore = e.semaphore AND s.aspect = 'GO'
CROSS JOIN follows f ON f.route = a.route
CROSS JOIN prescribes p ON p.position = f.position
CROSS JOIN target t ON t.position = f.position
CROSS JOIN current c ON c.switch = t.switch AND c.setting <> p.setting;

SELECT 'connected_segments', count(*) FROM monitored_by m1
CROSS JOIN connects c1 ON c1.source = m1.element
CROSS JOIN monitored_by m2 ON m2.element = c1.target AND m2.sensor = m1.sensor
CROSS JOIN connects c2 ON c2.source = c1.target
CROSS JOIN monitored_by m3 ON m3.element = c2.target AND m3.sensor = m1.sensor
CROSS JOIN connects c3 ON c3.source = c2.target
CROSS JOIN monitored_by m4 ON m4.element = c3.target AND m4.sensor = m1.sensor
CROSS JOIN connects c4 ON c4.source = c3.target
CROSS JOIN monitored_by m5 ON m5.element = c4.target AND m5.sensor = m1.sensor
CROSS JOIN connects c5 ON c5.source = c4.target
CROSS JOIN monitored_by m6 ON m6.element = c5.target AND m6.sensor = m1.sensor
CROSS JOIN Segment s1 ON s1.id = m1.element
CROSS JOIN Segment s2 ON s2.id = m2.element
CROSS JOIN Segment s3 ON s3.id = m3.element
CROSS JOIN Segment s4 ON s4.id = m4.element
CROSS JOIN Segment s5 ON s5.id = m5.element
CROSS JOIN Segment s6 ON s6.id = m6.element;

SELECT 'semaphore_neighbor', count(*) FROM monitored_by m1
CROSS JOIN connects c ON c.source = m1.element
CROSS JOIN monitored_by m2 ON m2.element = c.target
CROSS JOIN requires r1 ON r1.sensor = m1.sensor
CROSS JOIN requires r2 ON r2.sensor = m2.sensor AND r2.route <> r1.route
CROSS JOIN exit x ON x.route = r1.route
WHERE NOT EXISTS (SELECT 1 FROM entry e WHERE e.route = r2.route AND e.semaphore = x.semaphore);
