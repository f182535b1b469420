/**
 * A plant that needs all six services. It connects to nothing unless asked: its live values are computed, `press` is
 * enabled only with `polled`, and `mes` gets a request only when the script `report` is called.
 */
export function plantAt({ level, polled = false, pressPort = 502, mesPort = 80 }) {
  const press = {
    template: 'press',
    host: '127.0.0.1',
    port: pressPort,
    enabled: polled,
    area: 'hall-a/presses',
    externalIds: { sap: '10004711' },
  };
  const tank = {
    history: true,
    area: 'hall-a',
    tags: {
      level: { expression: `${level}`, units: 'm', scan: '200ms' },
      'info/name': { expression: `"tank at ${level}"`, type: 'string', scan: '200ms' },
    },
    alarms: {
      acknowledged: { tag: 'level', high: 5, severity: 700 },
      shelved: { tag: 'level', high: 6 },
      disabled: { tag: 'level', high: 7 },
      waiting: { tag: 'level', high: 8, message: 'Close the inlet' },
    },
  };
  const setpoint = { address: 'holding:0', type: 'uint16', access: 'Operate', units: 'bar' };
  return {
    plant: 'riverside',
    opcua: { profiles: ['None'], anonymous: 'read' },
    // The most that a plant may ask for: the stored samples must outlast the project.
    history: { maxAge: '36500d' },
    templates: { press: { history: true, tags: { 'hydraulics/setpoint': setpoint } } },
    groups: {
      line1: { protocol: 'modbus', devices: { press } },
      figures: { protocol: 'computed', devices: { tank } },
    },
    systems: { mes: { url: `http://127.0.0.1:${mesPort}`, requests: { report: { path: '/reports' } } } },
    scripts: {
      count: {
        api: true,
        code: 'const n = ((await store.get("n")) ?? 0) + 1; await store.set("n", n); log("count", n); return n;',
      },
      report: { code: 'await system("mes").queue("report", { body: { order: 4711 } });' },
    },
  };
}
