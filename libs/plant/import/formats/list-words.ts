// The words that people and device manuals use in register lists.
import type { TagType } from '../../../core/values/value.ts';
import type { ModbusTable } from '../addresses/modbus.ts';

const words = (text: string): string[] => text.split(' ');

function byWord<Meaning extends string>(meanings: Readonly<Partial<Record<Meaning, string>>>): Map<string, Meaning> {
  const entries = Object.entries(meanings) as [Meaning, string][];
  return new Map(entries.flatMap(([meaning, text]) => words(text).map((word) => [word, meaning] as const)));
}

export const listHeadings = {
  name: words(
    'name tagname tag signalname signal variablename variable pointname point registername parametername parameter ' +
      'symbol label item datapoint bezeichnung variablenname nom nombre nome',
  ),
  address: words(
    'address addr modbusaddress registeraddress plcaddress startaddress register reg registernumber registerno ' +
      'modbusregister adresse adr registeradresse direccion indirizzo endereco',
  ),
  type: words('datatype type format dataformat datentyp typ typededonnees tipo'),
  table: words('table registertype modbustable functioncode function fc area objecttype funktionscode'),
  bit: words('bit bitnumber bitno'),
  count: words('count arraysize elements'),
  length: words('length stringlength len lange'),
  registers: words('registers words size quantity numberofregisters registercount anzahl'),
  scale: words('scale scalefactor scaling factor multiplier resolution faktor skalierung'),
  offset: words('offset'),
  deadband: words('deadband'),
  units: words('units unit engunits engineeringunits uom einheit unite unidad'),
  low: words('low min minimum'),
  high: words('high max maximum'),
  description: words('description comment comments desc notes note remarks beschreibung kommentar descripcion'),
  scan: words('scan scanrate scantime pollrate interval'),
  access: words('access rw readwrite accessmode zugriff'),
  writable: words('writable writeable'),
  order: words('order byteorder wordorder'),
};

export type ListField = keyof typeof listHeadings;

export const typeWords = byWord<TagType>({
  bool: 'bool boolean bit digital coil',
  int8: 'int8 sint s8 i8',
  uint8: 'uint8 usint byte u8',
  int16: 'int16 int integer short s16 i16 sint16 signed16 signed16bit 16bitsigned 16bitint 16bitinteger',
  uint16: 'uint16 uint word ushort u16 unsigned16 unsigned16bit 16bitunsigned unsignedshort unsignedint',
  int32: 'int32 dint long s32 i32 sint32 signed32 signed32bit 32bitsigned 32bitint 32bitinteger',
  uint32: 'uint32 udint dword ulong u32 unsigned32 unsigned32bit 32bitunsigned unsignedlong',
  int64: 'int64 lint s64 i64 signed64',
  uint64: 'uint64 ulint lword qword u64 unsigned64',
  float32: 'float32 float real single f32 real32 32bitfloat ieee754',
  float64: 'float64 double lreal f64 64bitfloat',
  string: 'string str text ascii',
  bytes: 'bytes',
  datetime: 'datetime',
});

/** A number is a function code, and one with an x the first digit of a Modicon address. */
export const tableWords = byWord<ModbusTable>({
  holding: 'holding holdingregister holdingregisters hr 4x 3 03 fc3 fc03 0x03 6 06 16',
  input: 'input inputregister inputregisters ir 3x 4 04 fc4 fc04 0x04',
  coil: 'coil coils coilstatus 0x 1 01 fc1 fc01 0x01 5 05 15',
  discrete: 'discrete discreteinput discreteinputs inputstatus di 1x 2 02 fc2 fc02 0x02',
});

export const accessWords = byWord({
  read: 'r ro read readonly l lesen',
  write: 'rw wr w wo write readwrite writeonly ls lesenschreiben',
});
