import { makeEUInformation, standardUnits } from 'node-opcua';

type Units = ReturnType<typeof makeEUInformation>;

const bySymbol = new Map(Object.values(standardUnits).map((units) => [units.displayName.text, units]));

/** What plants commonly type for the symbols of UNECE Recommendation 20. */
const aliases = new Map([
  ['rpm', 'r/min'],
  ['degC', '°C'],
  ['degF', '°F'],
  ['m3', 'm³'],
  ['m3/h', 'm³/h'],
]);

/** The display name is always the plant's own text. Part 8 gives the id -1 to a unit that has no code. */
export function engineeringUnits(text: string): Units {
  const known = bySymbol.get(aliases.get(text) ?? text);
  const units = makeEUInformation('', text, known?.description.text ?? text);
  units.unitId = known?.unitId ?? -1;
  return units;
}
