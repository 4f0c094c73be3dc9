// Classes as NestJS has them, which mean something else to a compiler that does not read tsconfig.json.
import { defineJob, input } from 'tidemark';

const checkedFields: string[] = [];

function checked(_prototype: object, field: string): void {
  checkedFields.push(field);
}

class Priced {
  rate = 2;
}

class Order extends Priced {
  @checked amount!: number;
  note?: string;
  rate!: number;
}

export const describeOrder = (amount: number): unknown => [
  Object.entries(Object.assign(new Order(), { amount })),
  checkedFields,
];

export default defineJob(__filename, () => ({ out: input<number>('amounts').map(describeOrder) }));
