import { callLimits } from '../../../core/model/call-limits.ts';
import { DriverService } from '../../../core/wire/gen/tagbridge/v1/driver.ts';
import { boundRequests, type Layout, pathField, valueField } from '../../../platform/grpc/bounded-requests.ts';

const list = (most: number, what = 'tags'): { most: number; refusal: string } => ({
  most,
  refusal: `a call takes ${most} ${what} at most`,
});

const devices = list(100_000, 'devices');
const demand: Layout = { 2: { list: list(1_000_000), is: { 1: pathField } } };

/** `tagbridge.v1.Driver`. Its limits are above what any release sends, since callers merge their clients' calls. */
export const driverDefinition: DriverService = boundRequests(
  DriverService,
  {
    frames: { 2: { list: devices, is: { 4: { list: list(200_000, 'demands'), is: demand } } } },
    peer: { 1: { list: devices, is: {} } },
    read: { 2: { ...pathField, list: list(250_000) } },
    write: { 2: { list: list(20_000), is: { 1: pathField, 2: valueField, 5: { is: {} }, 6: { is: {} } } } },
  },
  2 * callLimits.elements,
);
