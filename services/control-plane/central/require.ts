import { ManagementError } from '../../../libs/data/management/error.ts';
import type { Parts } from '../control-plane.ts';
import type { Centre } from './centre.ts';

export function centreOf({ centre }: Parts<'centre'>): Centre {
  if (centre !== undefined) return centre;
  throw new ManagementError(
    'BAD_REQUEST',
    'this is a plant, and only a centre has sites: "tagbridge central" runs one',
  );
}
