import { describeFiveStages } from '../conformance/five-stage.ts';
import { subjects } from '../conformance/subjects/index.ts';

describeFiveStages(subjects);
