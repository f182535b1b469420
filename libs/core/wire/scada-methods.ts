import type { ScadaServiceService } from './gen/scada/scada.ts';

export type UnaryMethod = Exclude<keyof ScadaServiceService, 'subscribe'>;

export type RequestOf<M extends UnaryMethod> = ReturnType<ScadaServiceService[M]['requestDeserialize']>;

export type ResponseOf<M extends UnaryMethod> = ReturnType<ScadaServiceService[M]['responseDeserialize']>;
